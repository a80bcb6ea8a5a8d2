# What barring does to a storm: ueemu study -c examples/overload.yaml --report overload.html
# A cell with 3,000 UEs is out for half a minute. It comes back in another tracking area and the
# core has forgotten everyone, so all of them register within ten seconds.
# Some keep calling 112.

fleet:
  count: 3000
  rate: 40
  duration: 6m
  groups:
    - name: emergency callers
      share: 5%
      ims: off            # an emergency call makes its own registration
      call: {to: "112", every: 2m, hold: 1s}
    - name: priority users
      share: 5%
      usim: {mps: on}     # access identity 1
    - name: everyone else

network:
  inactivity: 5s
  cells:
    - capacity:
        random_access: 100/s  # blind to the cause, so this is what emergency calls compete for
        setups: 50/s          # the rest get RRCReject, but for emergency and priority

study:
  title: Mass re-registration after an outage
  outage: {from: 2m, until: 2m30s, new_area: on, spread: 10s}
  scenarios:
    - name: no barring
    - name: barring
      barring:
        - categories: [signalling]
          factor: 10%
          time: 8s
          exempt: [mps]
          from: 2m
          until: 4m
        - categories: [signalling]
          factor: 40%
          time: 8s
          exempt: [mps]
          from: 4m
          until: 5m
