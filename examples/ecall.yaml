# A car's eCall unit: ueemu run -c examples/ecall.yaml
# Its USIM is for eCalls only, so it stays off the network until it calls:
#   ueemu at AT+CECALL=0     a test call; 1 is reconfiguration, 2 manual and 3 automatic

usim:
  ecall:
    mode: ecall_only
    test_number: 123456               # the built-in network answers both
    reconfiguration_number: 654321
    test_uri: tel:123456
    reconfiguration_uri: tel:654321

sessions: []

ims:
  location: {latitude: 48.137, longitude: 11.575, radius: 10}
  vehicle:                            # what the minimum set of data says
    vin: WM9VDSVDSYA123456
    class: M1
    propulsion: [gasoline, electric]
    occupants: 2
    heading: 90
