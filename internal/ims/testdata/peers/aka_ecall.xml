<?xml version="1.0" encoding="UTF-8"?>
<!-- A registrar and PSAP for the default subscriber, who dials an automatic eCall.

     The challenge is RAND 23553cbe9637a89d218ae64dae47bf35, SQN 00000100001f and AMF 0000, for which
     RES is 7930e456c8677f0d. It has no qop, so there is one right digest. These were computed with
     OpenSSL's AES and Python's MD5.

     SIPp runs this once for each Call-ID, and a failed check makes it exit with 1. -->
<scenario name="AKA and eCall">
  <recv request="INVITE" optional="true" next="ecall" rrs="true">
    <action>
      <ereg regexp="^INVITE urn:service:sos\.ecall\.automatic SIP/2\.0" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="&lt;urn:service:sos\.ecall\.automatic>" search_in="hdr" header="To:" check_it="true" assign_to="x"/>
      <ereg regexp="cid:([^>]+)>;purpose=EmergencyCallData\.eCall\.MSD" search_in="hdr" header="Call-Info:" check_it="true" assign_to="x,cid"/>
      <ereg regexp="application/EmergencyCallData\.Control\+xml" search_in="hdr" header="Accept:" check_it="true" assign_to="x"/>
      <ereg regexp="EmergencyCallData\.eCall\.MSD" search_in="hdr" header="Recv-Info:" check_it="true" assign_to="x"/>
      <ereg regexp="3GPP-NR" search_in="hdr" header="P-Access-Network-Info:" check_it="true" assign_to="x"/>
      <ereg regexp="multipart/mixed" search_in="hdr" header="Content-Type:" check_it="true" assign_to="x"/>
      <ereg regexp="Content-Type: application/EmergencyCallData\.eCall\.MSD..Content-ID: &lt;([^>]+)>..Content-Disposition: by-reference;handling=optional"
            search_in="msg" check_it="true" assign_to="x,part"/>
      <ereg regexp="a=rtpmap:([0-9]+) AMR/8000" search_in="msg" check_it="true" assign_to="x,amr"/>
    </action>
  </recv>
  <recv request="REGISTER">
    <action>
      <ereg regexp="nonce=&quot;&quot;" search_in="hdr" header="Authorization:" check_it="true" assign_to="x"/>
      <ereg regexp="ipsec-3gpp" search_in="hdr" header="Security-Client:" check_it="true" assign_to="x"/>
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
    Content-Length: 0
  ]]></send>
  <recv request="REGISTER">
    <action>
      <ereg regexp="response=&quot;a20d83ceb4fd75306bb16aa7a2f54558&quot;" search_in="hdr" header="Authorization:" check_it="true" assign_to="x"/>
      <ereg regexp="algorithm=AKAv1-MD5" search_in="hdr" header="Authorization:" check_it="true" assign_to="x"/>
      <ereg regexp=";sos>" search_in="hdr" header="Contact:" check_it="true" assign_to="x"/>
    </action>
  </recv>
  <send next="end"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=registrar
    [last_Call-ID:]
    [last_CSeq:]
    [last_Contact:];expires=3600
    P-Associated-URI: <tel:+15550000001>
    Content-Length: 0
  ]]></send>

  <label id="ecall"/>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=psap
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:psap@[local_ip]:[local_port]>
    Content-Type: multipart/mixed;boundary=boundary1
    Content-Length: [len]

    --boundary1
    Content-Type: application/EmergencyCallData.Control+xml
    Content-ID: <ack@psap.invalid>
    Content-Disposition: by-reference

    <?xml version="1.0" encoding="UTF-8"?>
    <EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">
    <ack received="true" ref="[$part]"/>
    </EmergencyCallData.Control>
    --boundary1
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP [$amr]
    a=rtpmap:[$amr] AMR/8000/1
    a=fmtp:[$amr] mode-change-capability=2; max-red=220
    a=ptime:20

    --boundary1--
  ]]></send>
  <recv request="ACK">
    <action>
      <strcmp assign_to="order" variable="cid" variable2="part"/>
      <test assign_to="differs" variable="order" compare="not_equal" value="0"/>
    </action>
  </recv>
  <nop condexec="differs">
    <action><error message="Call-Info names another body part than the MSD"/></action>
  </nop>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <label id="end"/>
  <nop/>
  <Reference variables="x"/>
</scenario>
