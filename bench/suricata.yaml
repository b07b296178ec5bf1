%YAML 1.1
---
# Suricata 7 as the reference for `fwm detect`, reading captures offline. bench/scripts/suricata uses it.
vars:
  address-groups:
    HOME_NET: "[10.0.0.0/8,172.16.0.0/12,192.168.0.0/16]"
    EXTERNAL_NET: "!$HOME_NET"
    AIM_SERVERS: $EXTERNAL_NET
    DNS_SERVERS: $HOME_NET
    HTTP_SERVERS: $HOME_NET
    SMTP_SERVERS: $HOME_NET
    SQL_SERVERS: $HOME_NET
    TELNET_SERVERS: $HOME_NET
  port-groups:
    FILE_DATA_PORTS: "[$HTTP_PORTS,110,143]"
    FTP_PORTS: 21
    HTTP_PORTS: 80
    ORACLE_PORTS: 1521
    SHELLCODE_PORTS: "!80"
    SSH_PORTS: 22

# It logs nothing but alerts, and all of those.
outputs:
  - eve-log:
      enabled: yes
      filename: eve.json
      types:
        - alert:
            metadata: no
stats:
  enabled: no
packet-alert-max: 1000

# A capture may begin in midstream, lack one direction, and have checksums that were left to the card.
stream:
  async-oneside: true
  checksum-validation: no
  memcap: 1gb
  midstream: true
  reassembly:
    depth: 0
    memcap: 2gb
    randomize-chunk-size: no

app-layer:
  protocols:
    http:
      enabled: yes
      libhtp:
        default-config:
          double-decode-path: no
          double-decode-query: no
          personality: IDS
          request-body-limit: 1mb
          response-body-limit: 1mb
    tls:
      enabled: yes
      ja3-fingerprints: yes
