# A network with an NR cell and an E-UTRA cell, which sends every call to EPS. Try ATD600; or
# AT+WS46=28 while a ping runs.
network:
  cells:
    - {rat: nr}
    - {rat: eutra, tac: 2}
  fallback: {voice: true, emergency: true}
