# Unified Access Control at work: ueemu run -c examples/barring.yaml --events -
# For its first 10 seconds the cell bars signalling, so the UE may not register.
# Each access_check event shows the draw, and how long T390 holds the UE back.

uac: on                   # off ignores the barring
usim:
  mps: off                # on gives access identity 1, which the rule below exempts

network:
  cells:
    - barring:
        - categories: [3] # mobile originated signalling
          factor: 0%      # the share of attempts that pass
          time: 4s
          exempt: [mps]
          until: 10s
