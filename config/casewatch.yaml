# A starter configuration. casewatch's docs/configuration.md describes every key.
# In any value, ${NAME} is filled in from the environment and ${file:PATH} from a file.

# A monitor watches one product and one outcome. By default it tests for a doubled rate, with a 5% chance of a false signal.
# Once it has looks, its analysis is fixed. So try it first: casewatch replay mmr-itp --data RECORDS
monitors:
  - id: mmr-itp
    title: MMR vaccine and ITP
    study:
      # Codes are those of your records, which `casewatch inspect --data RECORDS` lists.
      outcome: { codes: [itp] }
      # Days from the dose. Day 0 is left out, since old conditions are often first coded at the visit for a vaccine.
      exposures: [{ name: mmr, codes: [mmr], windows: [{ name: risk, from: 1, to: 42 }] }]
    # Each look waits dataLagDays for late records.
    surveillance: { start: 2024-01-01, every: 1 month, dataLagDays: 30 }

# A programme watches many products against many outcomes, with one page and a weekly digest (docs/programmes.md).
# programmes:
#   - id: winter
#     exposures: [{ name: flu, codes: [flu] }, { name: rsv, codes: [rsv] }]
#     outcomes:
#       - { name: gbs, codes: [G610], cleanWindowDays: 365, windows: [{ name: risk, from: 1, to: 42 }] }
#     surveillance: { start: 2024-09-01, every: 1 week, dataLagDays: 30 }

# Where alerts go. `casewatch alerts test` tries each channel.
# notify:
#   - kind: email
#     smtp: { host: smtp.example.org, user: casewatch, password: "${SMTP_PASSWORD}" }
#     from: casewatch@example.org
#     to: [safety@example.org]
#   - kind: webhook
#     url: https://alerts.example.org/casewatch
#     secret: ${WEBHOOK_SECRET}

# A monitor or a programme reads what `casewatch import` stored, unless it names a database, as in `source: claims`.
# sources:
#   claims:
#     kind: omop
#     url: ${CLAIMS_URL}
#     schema: cdm

# Looks, alerts and imported records are kept in a folder beside this file, or in your own Postgres with `url: ${DATABASE_URL}`.
database:
  directory: ./casewatch-data

# The pages and /metrics. Any address but loopback needs tokens or a trusted proxy.
http:
  host: 127.0.0.1
  port: 9464
