<?xml version="1.0" encoding="UTF-8"?>
<!-- A registrar for the default subscriber with a fresh USIM. Run it with -m 2.

     It replays a challenge, to which the one right answer is an AUTS for SQN 00000100001f, and goes on
     with RAND c00d603103dcee52c4478119494202e8 and SQN 00000100003f. It then shortens the registration
     by NOTIFY, and waits for the refresh and the deregistration. The values were computed as in
     aka_ecall.xml. -->
<scenario name="AUTS and the reg event">
  <recv request="SUBSCRIBE" optional="true" next="subscription" rrs="true">
    <action>
      <ereg regexp="^SUBSCRIBE tel:\+15550000001 SIP/2\.0" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="Route: &lt;sip:10\.45\.0\.1:5060;lr>..Route: &lt;sip:orig@10\.45\.0\.1;lr>" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="^ *reg$" search_in="hdr" header="Event:" check_it="true" assign_to="x"/>
      <ereg regexp="application/reginfo\+xml" search_in="hdr" header="Accept:" check_it="true" assign_to="x"/>
      <ereg regexp="^ *600000$" search_in="hdr" header="Expires:" check_it="true" assign_to="x"/>
      <ereg regexp="&lt;([^>]+)>" search_in="hdr" header="Contact:" check_it="true" assign_to="x,contact"/>
      <ereg regexp=".+" search_in="hdr" header="From:" check_it="true" assign_to="from"/>
      <ereg regexp=".+" search_in="hdr" header="To:" check_it="true" assign_to="to"/>
    </action>
  </recv>
  <recv request="REGISTER"/>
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
    </action>
  </recv>

  <!-- The digest beside an AUTS is that of an empty password (RFC 3310 3.4). -->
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
      <ereg regexp="auts=&quot;QuQ6Cefj9OlqPaOBT3Y=&quot;" search_in="hdr" header="Authorization:" check_it="true" assign_to="x"/>
      <ereg regexp="response=&quot;f45191f61c914bb8c9712b8a64df8d6b&quot;" search_in="hdr" header="Authorization:" check_it="true" assign_to="x"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 401 Unauthorized
    [last_Via:]
    [last_From:]
    [last_To:];tag=registrar
    [last_Call-ID:]
    [last_CSeq:]
    WWW-Authenticate: Digest realm="ims.mnc001.mcc001.3gppnetwork.org", nonce="wA1gMQPc7lLER4EZSUIC6JcvihP8QwAA3HJxOVKUc80=", algorithm=AKAv1-MD5
    Content-Length: 0
  ]]></send>
  <recv request="REGISTER">
    <action>
      <ereg regexp="response=&quot;183df8455b81db3210ba55d887098d4b&quot;" search_in="hdr" header="Authorization:" check_it="true" assign_to="x"/>
      <ereg regexp="auts=" search_in="hdr" header="Authorization:" check_it_inverse="true" assign_to="x"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=registrar
    [last_Call-ID:]
    [last_CSeq:]
    [last_Contact:];expires=3600
    Service-Route: <sip:orig@[local_ip];lr>
    P-Associated-URI: <tel:+15550000001>
    Content-Length: 0
  ]]></send>

  <!-- Only the second NOTIFY can bring a refresh this early. -->
  <recv request="REGISTER">
    <action>
      <ereg regexp="^ *600000$" search_in="hdr" header="Expires:" check_it="true" assign_to="x"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=registrar
    [last_Call-ID:]
    [last_CSeq:]
    [last_Contact:];expires=3600
    Service-Route: <sip:orig@[local_ip];lr>
    P-Associated-URI: <tel:+15550000001>
    Content-Length: 0
  ]]></send>
  <recv request="REGISTER">
    <action>
      <ereg regexp="^ *0$" search_in="hdr" header="Expires:" check_it="true" assign_to="x"/>
    </action>
  </recv>
  <send next="end"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=registrar
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <label id="subscription"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=notifier
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:notifier@[local_ip]:[local_port]>
    Expires: 3600
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    NOTIFY [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From:[$to];tag=notifier
    To:[$from]
    Call-ID: [call_id]
    CSeq: 1 NOTIFY
    Contact: <sip:notifier@[local_ip]:[local_port]>
    Event: reg
    Subscription-State: active;expires=3600
    Content-Type: application/reginfo+xml
    Content-Length: [len]

    <?xml version="1.0"?>
    <reginfo xmlns="urn:ietf:params:xml:ns:reginfo" version="0" state="full">
    <registration aor="tel:+15550000001" id="r1" state="active">
    <contact id="c1" state="active" event="registered" expires="3600"><uri>[$contact]</uri></contact>
    </registration>
    </reginfo>
  ]]></send>
  <recv response="200"/>
  <send retrans="500"><![CDATA[
    NOTIFY [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From:[$to];tag=notifier
    To:[$from]
    Call-ID: [call_id]
    CSeq: 2 NOTIFY
    Contact: <sip:notifier@[local_ip]:[local_port]>
    Event: reg
    Subscription-State: active;expires=3600
    Content-Type: application/reginfo+xml
    Content-Length: [len]

    <?xml version="1.0"?>
    <reginfo xmlns="urn:ietf:params:xml:ns:reginfo" version="1" state="full">
    <registration aor="tel:+15550000001" id="r1" state="active">
    <contact id="c1" state="active" event="shortened" expires="4"><uri>[$contact]</uri></contact>
    </registration>
    </reginfo>
  ]]></send>
  <recv response="200"/>
  <label id="end"/>
  <nop/>
  <Reference variables="x"/>
</scenario>
