global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # One job for each app, named stream-er or stream-er-SOMETHING: the alerts and the dashboard group by job.
  - job_name: stream-er
    static_configs:
      - targets: ["worker:8080"]
