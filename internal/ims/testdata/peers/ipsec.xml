<?xml version="1.0" encoding="UTF-8"?>
<!-- A P-CSCF that takes up the offer of IPsec, with the challenge of aka_ecall.xml. Run it with -m 1.

     SIPp has no ESP, so it ends there, and the UE's answer is left for a capture. The keys are
     CK e3e2b91467b15119fbd8ae0710a0688e and IK e25a0d267e9f1dcd83e56256797696cb. -->
<scenario name="Security agreement">
  <recv request="REGISTER">
    <action>
      <ereg regexp="sec-agree" search_in="hdr" header="Require:" check_it="true" assign_to="x"/>
      <ereg regexp="sec-agree" search_in="hdr" header="Proxy-Require:" check_it="true" assign_to="x"/>
      <ereg regexp="alg=hmac-sha-1-96" search_in="hdr" header="Security-Client:" check_it="true" assign_to="x"/>
      <ereg regexp="ealg=aes-cbc" search_in="hdr" header="Security-Client:" check_it="true" assign_to="x"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 401 Unauthorized
    [last_Via:]
    [last_From:]
    [last_To:];tag=registrar
    [last_Call-ID:]
    [last_CSeq:]
    WWW-Authenticate: Digest realm="ims.mnc001.mcc001.3gppnetwork.org", nonce="I1U8vpY3qJ0hiuZNrke/NZXqbUQxXAAAUlOaEMu1rn8=", algorithm=AKAv1-MD5
    Security-Server: ipsec-3gpp;q=0.1;alg=hmac-sha-1-96;ealg=aes-cbc;spi-c=4096;spi-s=4097;port-c=5062;port-s=5064
    Content-Length: 0
  ]]></send>
  <Reference variables="x"/>
</scenario>
