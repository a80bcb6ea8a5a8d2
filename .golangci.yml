version: "2"

linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forbidigo
    - gocritic
    - gosec
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    # Imports point one way: cmd, then ue and sim, then the layers, then codec, security and the other foundations.
    depguard:
      rules:
        ue-knows-no-network:
          files: ["**/ue/**", "**/at/**", "**/config/**", "**/datapath/**", "**/modem/**", "**/stack/**", "**/trace/**", "**/usim/**", "!$test"]
          deny:
            - pkg: github.com/ueemu/ueemu/sim
              desc: the UE must not know who is on the other side
            - pkg: github.com/ueemu/ueemu/conformance
              desc: the UE must not know who is on the other side
        layers-look-down:
          files: ["**/at/**", "**/config/**", "**/datapath/**", "**/modem/**", "**/sim/**", "**/stack/**", "**/trace/**", "**/usim/**", "!$test"]
          deny:
            - pkg: github.com/ueemu/ueemu/ue
              desc: package ue wires the layers, and none of them imports it
        foundations-stand-alone:
          list-mode: lax
          files: ["**/codec/**", "**/security/**", "**/internal/loop/**", "**/internal/entropy/**", "**/internal/packet/**"]
          allow:
            - github.com/ueemu/ueemu/codec
            - github.com/ueemu/ueemu/security
            - github.com/ueemu/ueemu/internal/checksum
            - github.com/ueemu/ueemu/internal/entropy
            - github.com/ueemu/ueemu/internal/loop
            - github.com/ueemu/ueemu/internal/packet
            - github.com/ueemu/ueemu/internal/tshark
            - github.com/ueemu/ueemu/internal/vectors
          deny:
            - pkg: github.com/ueemu/ueemu
              desc: the foundations import no layer
        layers-do-no-io:
          files: ["**/stack/**", "**/usim/**", "**/codec/**", "**/security/**", "!**/internal/stack/phyadapter/**", "!$test"]
          deny:
            - pkg: os
              desc: files and devices live at the edges
            - pkg: net$
              desc: sockets live at the edges
            - pkg: crypto/rand
              desc: take an entropy.Source, so that a seed repeats a run
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$
          msg: a layer reads time from its loop
        - pattern: ^rand\.(Int|Uint|Float|Perm|Shuffle|N$)
          pkg: ^math/rand
          msg: take an entropy.Source, so that a seed repeats a run
    gosec:
      excludes:
        - G115 # wire formats narrow integers on purpose
        - G304 # the user names the files to read
        - G602 # reports indexes that a length check has covered
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
        - name: error-return
        - name: error-strings
        - name: indent-error-flow
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: var-naming
  exclusions:
    generated: strict
    presets: [std-error-handling]
    rules:
      # The edges and the tests may use real time.
      - linters: [forbidigo]
        path: ^(cmd/|radio/|internal/loop/wall\.go)|_test\.go$
      # Tests run peers as commands and seed their generators.
      - linters: [gosec]
        path: _test\.go$
      # A case reads like its table only without the package's name before every word.
      - linters: [staticcheck]
        path: ^conformance/cases/
        text: ST1001
      # Name and Line are documented once, on trace.Event.
      - linters: [revive]
        path: ^trace/
        text: exported method \w+\.(Name|Line) should have comment

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
