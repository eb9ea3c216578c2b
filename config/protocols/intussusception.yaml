# Rotavirus vaccines and intussusception, dose by dose. See docs/programmes.md.
#
# The windows and the first year of life, for each dose, follow table 1 of the case series in N Engl J Med 2020;383:1932. The
# code, in hospital, is that of the abstract of doi:10.1080/21645515.2016.1240846. Emergency visits, dating by symptoms and the
# surveillance settings are not from these. Table 2 of doi:10.1080/21645515.2015.1049787 compares with days 22 to 42 alone. That
# is not done here: the rate rises steeply with age, and so few days can hardly tell age from the dose.
id: rotavirus
title: Rotavirus vaccines and intussusception
exposures: # CVX codes
  - { name: vaccine, title: Rotavirus vaccine, codes: ["116", "119"] }
outcomes:
  - name: intussusception
    title: Intussusception
    codes: [K561]
    where: { setting: [inpatient, emergency] }
    onset: { codePrefixes: [R11], withinDays: 3 } # vomiting
    events: first # A clean window would leave an infant's first days unobserved.
    windows:
      - { name: risk, from: 1, to: 7 }
      - { name: later, from: 8, to: 21 }
subgroups:
  - { name: dose-1, title: Dose 1, doses: [1] }
  - { name: later-doses, title: Doses 2 and 3, doses: [2, 3] }
study:
  observation: { minAge: 4 weeks, maxAge: 11 months }
surveillance:
  start: 2023-01-01
  end: 2024-12-31
  every: 3 months
  dataLagDays: 30
  sprt: { relativeIncidence: 4, alpha: 0.01, beta: 0.1 }
