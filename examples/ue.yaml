# An everyday UE: ueemu run -c examples/ue.yaml
# Every key is optional, and docs/config.md lists the rest.

radio: sim                # the built-in network; rls://127.0.0.1 is a UERANSIM gNB
tun: ue0                  # or off
# state: ue-state         # keep the SQN, the GUTI and the NAS keys between runs
# pcap: ue.pcapng

usim:
  imsi: 001010000000001
  mnc: 01                 # as typed: 01 and 010 are different networks
  k: 465B5CE8 B199B49F AA5F0A2E E238A6BC
  opc: E8ED289D EBA952E4 283B54E8 8E6183CA    # write op instead if the core has OP

slices:
  - sst: 1
  - sst: 2
    sd: 0x010203

sessions:
  - dnn: internet
    type: ipv4
    slice: {sst: 1}
    # routes: default     # send all of the host's traffic this way
  - dnn: enterprise
    type: ipv4v6
    slice: {sst: 2, sd: 0x010203}
    auto: off             # waits for AT+CGACT=1,2
    routes: [198.51.100.0/24]
