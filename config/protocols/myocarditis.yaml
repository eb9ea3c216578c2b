# mRNA vaccines and myocarditis, by dose, age and sex. See docs/programmes.md.
#
# Ages 12 to 39, emergency visits and admissions, and the 21 days after a dose follow the abstract of Sharff et al.
# (Pharmacoepidemiol Drug Saf 2022;31:921), whose preprint found that a list without I51.4 missed 3 cases of 14. Block et al.
# (MMWR 2022, doi:10.15585/mmwr.mm7114e1) divide by dose, sex and age, and found most cases in boys of 12 to 17 after dose 2.
# The rest of the code list, the clean window, the exclusion, the first week, the comparison window and the surveillance
# settings are not from either.
id: mrna
title: mRNA vaccines and myocarditis
exposures: # CVX codes. Dose 2 is the second of either brand.
  - { name: bnt162b2, title: BNT162b2, codes: ["208"], doseAmong: { codes: ["207", "208"] } }
  - { name: mrna-1273, title: mRNA-1273, codes: ["207"], doseAmong: { codes: ["207", "208"] } }
outcomes:
  - name: myocarditis
    title: Myocarditis
    codeList: myocarditis.csv
    where: { setting: [inpatient, emergency] }
    cleanWindowDays: 60
    exclude: [{ codes: [U071], from: -30, to: 0 }] # COVID-19 itself
    windows:
      - { name: risk, from: 1, to: 7 }
      - { name: later, from: 8, to: 21 }
    comparison: { from: 22, to: 63 }
subgroups:
  - { name: dose-1, title: Dose 1, doses: [1] }
  - { name: dose-2-boys, title: "Dose 2, males of 12 to 17", doses: [2], where: { sex: [male] }, maxAge: 17 years }
  - { name: dose-2-men, title: "Dose 2, males of 18 to 39", doses: [2], where: { sex: [male] }, minAge: 18 years }
  - { name: dose-2-females, title: "Dose 2, females", doses: [2], where: { sex: [female] } }
study:
  observation: { minAge: 12 years, maxAge: 39 years }
surveillance:
  start: 2021-01-01
  end: 2021-12-31
  every: 1 month
  dataLagDays: 14
  sprt: { relativeIncidence: 4, alpha: 0.01, beta: 0.1 }
