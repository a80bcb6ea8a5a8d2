package sip

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"strings"

	"github.com/icholy/digest"

	"github.com/ueemu/ueemu/security"
)

// AKAv1 is the digest algorithm of RFC 3310, whose password is RES.
const AKAv1 = "AKAv1-MD5"

// AKANonce is the nonce that carries a challenge (RFC 3310 3.2).
func AKANonce(rand security.RAND, autn security.AUTN) string {
	return base64.StdEncoding.EncodeToString(append(rand[:], autn[:]...))
}

// ParseAKANonce takes the challenge from a nonce, and ignores the server's data after it.
func ParseAKANonce(nonce string) (rand security.RAND, autn security.AUTN, err error) {
	b, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(nonce, "="))
	if err != nil || len(b) < len(rand)+len(autn) {
		return rand, autn, errors.New("the AKA nonce is not RAND and AUTN in base64")
	}
	return security.RAND(b), security.AUTN(b[len(rand):]), nil
}

// Answer computes the credentials of a request (RFC 2617 3.2.2, RFC 3310 3.4). The options must
// hold a Cnonce, so that none is drawn from the system.
func Answer(challenge digest.Challenge, m *Message, o digest.Options) (*digest.Credentials, error) {
	if o.Method = string(m.Method); o.URI == "" {
		o.URI = m.URI
	}
	o.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(m.Body)), nil }
	algorithm := challenge.Algorithm
	if strings.EqualFold(algorithm, AKAv1) {
		challenge.Algorithm = "MD5"
	}
	credentials, err := digest.Digest(&challenge, o)
	if err != nil {
		return nil, err
	}
	credentials.Algorithm = algorithm
	return credentials, nil
}
