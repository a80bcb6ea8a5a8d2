<?xml version="1.0" encoding="UTF-8"?>
<!-- An open registrar, and a callee who uses 100rel and preconditions (RFC 3262, RFC 3312). Run it with -m 3.

     Once the call is up it sends two malformed messages and then puts the call on hold, at which the UE
     is to hang up and deregister. -->
<scenario name="Preconditions, and malformed messages in a call">
  <recv request="INVITE" optional="true" next="call" rrs="true">
    <action>
      <ereg regexp="100rel" search_in="hdr" header="Supported:" check_it="true" assign_to="x"/>
      <ereg regexp="precondition" search_in="hdr" header="Supported:" check_it="true" assign_to="x"/>
      <ereg regexp="UPDATE" search_in="hdr" header="Allow:" check_it="true" assign_to="x"/>
      <ereg regexp="icsi\.mmtel" search_in="hdr" header="P-Preferred-Service:" check_it="true" assign_to="x"/>
      <ereg regexp="a=curr:qos local none" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="a=curr:qos remote none" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="a=des:qos mandatory local sendrecv" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="a=des:qos optional remote sendrecv" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="a=rtpmap:([0-9]+) AMR-WB/16000" search_in="msg" check_it="true" assign_to="x,amr"/>
      <ereg regexp=".+" search_in="hdr" header="Via:" check_it="true" assign_to="via"/>
      <ereg regexp="[0-9]+" search_in="hdr" header="CSeq:" check_it="true" assign_to="cseq"/>
      <ereg regexp=".+" search_in="hdr" header="From:" check_it="true" assign_to="from"/>
      <ereg regexp=".+" search_in="hdr" header="To:" check_it="true" assign_to="to"/>
    </action>
  </recv>
  <recv request="SUBSCRIBE" optional="true" next="subscription"/>
  <recv request="REGISTER"/>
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
  <send next="end"><![CDATA[
    SIP/2.0 489 Bad Event
    [last_Via:]
    [last_From:]
    [last_To:];tag=registrar
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <label id="call"/>
  <send retrans="500"><![CDATA[
    SIP/2.0 183 Session Progress
    Via:[$via]
    From:[$from]
    To:[$to];tag=callee
    Call-ID: [call_id]
    CSeq: [$cseq] INVITE
    Contact: <sip:callee@[local_ip]:[local_port]>
    Require: 100rel, precondition
    RSeq: 41
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP [$amr]
    a=rtpmap:[$amr] AMR-WB/16000/1
    a=curr:qos local none
    a=curr:qos remote none
    a=des:qos mandatory local sendrecv
    a=des:qos mandatory remote sendrecv
    a=conf:qos remote sendrecv
  ]]></send>
  <recv request="PRACK">
    <action>
      <ereg regexp="^ *41 1 INVITE$" search_in="hdr" header="RAck:" check_it="true" assign_to="x"/>
      <ereg regexp="^PRACK sip:callee@" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="tag=callee" search_in="hdr" header="To:" check_it="true" assign_to="x"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <recv request="UPDATE">
    <action>
      <ereg regexp="a=curr:qos local sendrecv" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="a=curr:qos remote none" search_in="msg" check_it="true" assign_to="x"/>
      <ereg regexp="a=des:qos mandatory remote sendrecv" search_in="msg" check_it="true" assign_to="x"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:callee@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 2 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP [$amr]
    a=rtpmap:[$amr] AMR-WB/16000/1
    a=curr:qos local sendrecv
    a=curr:qos remote sendrecv
    a=des:qos mandatory local sendrecv
    a=des:qos mandatory remote sendrecv
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 180 Ringing
    Via:[$via]
    From:[$from]
    To:[$to];tag=callee
    Call-ID: [call_id]
    CSeq: [$cseq] INVITE
    Contact: <sip:callee@[local_ip]:[local_port]>
    Require: 100rel
    RSeq: 42
    Content-Length: 0
  ]]></send>
  <recv request="PRACK">
    <action>
      <ereg regexp="^ *42 1 INVITE$" search_in="hdr" header="RAck:" check_it="true" assign_to="x"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    Via:[$via]
    From:[$from]
    To:[$to];tag=callee
    Call-ID: [call_id]
    CSeq: [$cseq] INVITE
    Contact: <sip:callee@[local_ip]:[local_port]>
    Content-Length: 0
  ]]></send>
  <recv request="ACK">
    <action>
      <ereg regexp="^ *1 ACK$" search_in="hdr" header="CSeq:" check_it="true" assign_to="x"/>
    </action>
  </recv>

  <!-- A BYE with less body than it declares is refused (RFC 3261 18.3), and one with no Via is dropped. -->
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From:[$to];tag=callee
    To:[$from]
    Call-ID: [call_id]
    CSeq: 1 BYE
    Content-Type: text/plain
    Content-Length: 900

    short
  ]]></send>
  <recv response="400"/>
  <send><![CDATA[
    BYE [next_url] SIP/2.0
    From:[$to];tag=callee
    To:[$from]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>

  <!-- The call has outlived both. -->
  <send retrans="500"><![CDATA[
    UPDATE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From:[$to];tag=callee
    To:[$from]
    Call-ID: [call_id]
    CSeq: 3 UPDATE
    Contact: <sip:callee@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 3 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP [$amr]
    a=rtpmap:[$amr] AMR-WB/16000/1
    a=curr:qos local sendrecv
    a=curr:qos remote sendrecv
    a=des:qos mandatory local sendrecv
    a=des:qos mandatory remote sendrecv
    a=sendonly
  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="a=recvonly" search_in="msg" check_it="true" assign_to="x"/>
    </action>
  </recv>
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
