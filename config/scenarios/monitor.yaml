# A monitor to try planning on: casewatch plan config/scenarios/monitor.yaml --scenario campaign
id: campaign
study:
  outcome: { codes: [event] }
  exposures:
    - name: vaccine
      codes: [vaccine]
      windows: [{ name: risk, from: 1, to: 42 }]
surveillance:
  start: 2025-01-01
  end: 2025-12-31
  every: 1 week
  sprt: { relativeIncidence: 2, alpha: 0.05, beta: 0.05 }
  maxSprt: { threshold: 3, minEvents: 3, maxEvents: 200 }
