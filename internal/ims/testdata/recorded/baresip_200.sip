SIP/2.0 200 Answering
Record-Route: <sip:10.45.0.1;lr;ftag=6d9522dfeb88f4c1>
Via: SIP/2.0/UDP 10.45.0.3:5060;received=10.45.0.3;branch=z9hG4bK435c9721e6fb35ef;rport=5060
From: <sip:001010000000002@ims.mnc001.mcc001.3gppnetwork.org>;tag=6d9522dfeb88f4c1
To: <sip:700@10.45.0.1>;tag=8f6006acdd971d36
Call-ID: cd5da835bfbe32d4cfc8c8c60b5863aa
CSeq: 2 INVITE
Server: baresip v1.0.0 (x86_64/linux)
Contact: <sip:700-0x557f04ca6ae0@10.45.0.1:5080>
Allow: INVITE,ACK,BYE,CANCEL,OPTIONS,NOTIFY,SUBSCRIBE,INFO,MESSAGE,REFER
Content-Type: application/sdp
Content-Length: 555

v=0
o=- 3472974913 1980717069 IN IP4 10.45.0.1
s=-
c=IN IP4 10.45.0.1
t=0 0
a=tool:baresip 1.0.0
m=audio 20070 RTP/AVP 0 8 101
a=rtpmap:0 PCMU/8000
a=rtpmap:8 PCMA/8000
a=rtpmap:101 telephone-event/8000
a=fmtp:101 0-15
a=sendrecv
a=label:1
a=ssrc:1487221888 cname:sip:700@10.45.0.1
a=minptime:20
a=ptime:20
m=video 20034 RTP/AVP 112
a=rtpmap:112 H264/90000
a=fmtp:112 packetization-mode=1;profile-level-id=42e01f
a=sendrecv
a=label:2
a=ssrc:1772689198 cname:sip:700@10.45.0.1
a=framerate:15.00
a=rtcp-fb:* nack pli
a=content:main
