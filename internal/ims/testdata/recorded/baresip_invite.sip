INVITE sip:001010000000003@10.45.0.5:5060 SIP/2.0
Record-Route: <sip:10.45.0.1;lr;ftag=f763dbd0c2d991b9>
Via: SIP/2.0/UDP 10.45.0.1;branch=z9hG4bKe60c.fbade0ab21688a85228422d1b7f32bb1.0
Via: SIP/2.0/UDP 10.45.0.1:5080;received=10.45.0.1;branch=z9hG4bK3ef827350ddeb3b9;rport=5080
Contact: <sip:700-0x558aaf41fae0@10.45.0.1:5080>
Max-Forwards: 69
To: <sip:001010000000003@10.45.0.1>
From: <sip:700@10.45.0.1>;tag=f763dbd0c2d991b9
Call-ID: 7b12bbde0d41287e
CSeq: 16183 INVITE
User-Agent: baresip v1.0.0 (x86_64/linux)
Allow: INVITE,ACK,BYE,CANCEL,OPTIONS,NOTIFY,SUBSCRIBE,INFO,MESSAGE,REFER
Supported:
Content-Type: application/sdp
Content-Length: 925

v=0
o=- 73935456 1143718351 IN IP4 10.45.0.1
s=-
c=IN IP4 10.45.0.1
t=0 0
a=tool:baresip 1.0.0
m=audio 20056 RTP/AVP 96 97 0 8 101
a=rtpmap:96 AMR-WB/16000
a=fmtp:96 octet-align=1
a=rtpmap:97 AMR/8000
a=fmtp:97 octet-align=1
a=rtpmap:0 PCMU/8000
a=rtpmap:8 PCMA/8000
a=rtpmap:101 telephone-event/8000
a=fmtp:101 0-15
a=sendrecv
a=label:1
a=rtcp-rsize
a=ssrc:898197001 cname:sip:700@10.45.0.1
a=minptime:20
a=ptime:20
m=video 20004 RTP/AVP 96 97 34 98 99
a=rtpmap:96 H264/90000
a=fmtp:96 packetization-mode=0;profile-level-id=42e01f
a=rtpmap:97 H264/90000
a=fmtp:97 packetization-mode=1;profile-level-id=42e01f
a=rtpmap:34 H263/90000
a=fmtp:34 CIF=1;CIF4=1
a=rtpmap:98 MP4V-ES/90000
a=fmtp:98 profile-level-id=3
a=rtpmap:99 H265/90000
a=fmtp:99 profile-id=1
a=sendrecv
a=label:2
a=rtcp-rsize
a=ssrc:724932908 cname:sip:700@10.45.0.1
a=framerate:15.00
a=rtcp-fb:* nack pli
a=content:main
