global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: apreco
    authorization: {credentials_file: /run/secrets/apreco_token}
    static_configs:
      - targets: ["pricing-1:8000", "pricing-2:8000"]
        labels: {role: pricing}
      # A process that does not price holds the shards of another group.
      - targets: ["control:8000"]
        labels: {role: control}
