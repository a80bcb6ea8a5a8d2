supi: imsi-001010000000001
mcc: '001'
mnc: '01'
key: 00112233445566778899aabbccddeeff
op: 00112233445566778899aabbccddeeff
opType: OPC
gnbSearchList: [127.0.0.1]
