# RSV vaccines and Guillain-Barre syndrome, season by season. See docs/programmes.md.
#
# The ages, the outcome and both windows are those of the FDA's study in Medicare, as its abstract gives them: "Evaluation of
# Guillain-Barre syndrome following Respiratory Syncytial Virus Vaccination among Medicare Beneficiaries 65 Years and Older".
# For an influenza vaccine, Medicare compared days 8 to 21, and 1 to 42, with days 43 to 84 (Perez-Vilar et al., J Infect Dis
# 2021;223:416, table 4). The clean window, the seasons and the surveillance settings are not from either.
id: rsv
title: RSV vaccines and Guillain-Barre syndrome
exposures: # CVX codes
  - { name: adjuvanted, title: Adjuvanted RSV vaccine, codes: ["303"] }
  - { name: bivalent, title: Bivalent RSV vaccine, codes: ["305"] }
outcomes:
  - name: gbs
    title: Guillain-Barre syndrome
    codes: [G610]
    where: { setting: [inpatient], position: [1] }
    cleanWindowDays: 365
    windows: [{ name: risk, from: 1, to: 42 }]
    comparison: { from: 43, to: 90 }
seasons: { start: "08-01" }
study:
  observation: { minAge: 65 years }
surveillance:
  start: 2023-08-01
  end: 2025-07-31 # Without it, each new season is added as it starts.
  every: 1 month
  dataLagDays: 30
  sprt: { relativeIncidence: 2.5, alpha: 0.01, beta: 0.1 }
