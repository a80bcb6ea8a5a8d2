# A UE on GSM alone, whose class the cell bars by Extended Access Barring. It cannot register or
# call 600, and can still call 112. Take eab_classes out to see it register.
rats: [gsm]
usim:
  access_classes: [0]
  nas_config: {low_priority: true, extended_access_barring: true}
network:
  gsm:
    cells:
      - eab_classes: [0]
