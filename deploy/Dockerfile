# From the root of the repository: docker build -f deploy/Dockerfile -t ueemu .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /out/ueemu ./cmd/ueemu && mkdir -m 1777 /out/tmp

# The binary is static, and needs only a place for its AT socket.
FROM scratch
COPY --from=build /out/ /
USER 65532:65532
ENTRYPOINT ["/ueemu"]
CMD ["run", "--tun", "off", "--at", "unix:/tmp/at.sock"]
