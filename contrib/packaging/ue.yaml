# The config of ueemu.service. /usr/share/doc/ueemu/docs/config.md has every key, and a UE's
# file of UERANSIM, srsRAN or OAI may take this one's place.
#
#   sudo ueemu doctor -c /etc/ueemu/ue.yaml
#   sudo systemctl enable --now ueemu
#   sudo ueemu at --at unix:/run/ueemu-service/at.sock 'AT+COPS?'
#
# The service keeps its state in /var/lib/ueemu, and relative paths start there.

radio: sim # the built-in network; or a gNB, such as rls://192.0.2.1
usim:
  imsi: 001010000000001
  # k: 32 hex digits, in place of the public test key
  # opc: 32 hex digits
sessions:
  - dnn: internet
