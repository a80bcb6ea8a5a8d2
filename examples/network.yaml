# Two cells, two PLMNs and several subscribers: ueemu net -c examples/network.yaml
# ueemu run takes the same file, and runs the network in its own process.

network:
  name: Campus
  t3512: 1h
  inactivity: 30s         # or never
  ipv4_pool: 10.45.0.0/16
  equivalent_plmns: [001-01, 999-70]

  cells:
    - pci: 1
      tac: 1
      rsrp: -75
      plmns: [001-01]
    - pci: 2              # shared by both networks
      tac: 2
      rsrp: -95
      plmns: [001-01, 999-70]

  slices:
    - sst: 1
    - {sst: 2, sd: 0x010203}

  data_networks:
    - dnn: internet
    - dnn: ims
    - dnn: sensors
      types: [ipv6]
      mtu: 1280

  subscribers:
    - imsi: 001010000000001   # the default subscriber, and the 99 after it
      count: 100
    - &partner
      imsi: 999700000000001
      k: 00112233445566778899aabbccddeeff
      op: 0f0e0d0c0b0a09080706050403020100
      authentication: eap_aka_prime
      mps: on
    - <<: *partner            # the same keys, for sensors alone
      imsi: 999700000001000
      count: 20
      mps: off
      slices: [{sst: 2, sd: 0x010203}]
      dnns: [sensors]
