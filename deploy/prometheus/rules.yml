# Each alert has a section in docs/runbook.md. Hours are UTC, three ahead of São Paulo.
groups:
  - name: apreco
    rules:
      - alert: AprecoWorkerDown
        expr: up{job="apreco"} == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: A worker does not answer.}
      - alert: AprecoShardsUnowned
        expr: >-
          sum(apreco_shards_owned{role!="control"}) < max(apreco_shards)
          or absent(apreco_ready{role!="control"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: Some instruments have no worker to price them.}
      - alert: AprecoNotReady
        expr: apreco_ready == 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: A worker has not become ready.}
      - alert: AprecoLogUnreachable
        expr: apreco_log_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: A worker cannot reach its log.}
      - alert: AprecoFallingBehind
        expr: apreco_lag_records > 50000
        for: 5m
        labels: {severity: warning}
        annotations: {summary: A worker is far behind its input.}
      - alert: AprecoSlowMarks
        expr: histogram_quantile(0.99, sum by (le) (rate(apreco_tick_to_mark_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Marks take over a second.}
      - alert: AprecoFeedSilent
        expr: >-
          time() - (max(apreco_last_tick_timestamp_seconds)
          or min(process_start_time_seconds{job="apreco"})) > 300
          and max(apreco_open_days) > 0
          and hour() >= 13
          and hour() < 20
          and day_of_week() > 0
          and day_of_week() < 6
        for: 5m
        labels: {severity: critical}
        annotations: {summary: No tick has come during trading hours.}
      - alert: AprecoInputRejected
        expr: sum(increase(apreco_rejects_total[10m])) > 0
        labels: {severity: warning}
        annotations: {summary: Input records were not used.}
      - alert: AprecoNoControl
        expr: absent(apreco_controlling == 1)
        for: 5m
        labels: {severity: critical}
        annotations: {summary: No control agent is active.}
      - alert: AprecoCriticalPricingAlert
        expr: max(apreco_open_alerts{severity="critical"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: A critical pricing alert is still open.}
      - alert: AprecoMarksStale
        expr: >-
          sum(apreco_instruments{state="stale"}) / sum(apreco_instruments) > 0.5
          and hour() >= 14
          and hour() < 20
        for: 15m
        labels: {severity: warning}
        annotations: {summary: Most marks are stale.}
      - alert: AprecoCloseStuck
        expr: max(apreco_close_pending) == 1
        for: 5m
        labels: {severity: critical}
        annotations: {summary: A close is waiting for some shard.}
      - alert: AprecoCloseOverdue
        expr: max(apreco_open_days) > 0 and hour() < 11
        for: 10m
        labels: {severity: critical}
        annotations: {summary: A day is still open at night.}
      - alert: AprecoCloseUnpriced
        expr: max(apreco_last_close_unpriced) > 0
        labels: {severity: critical}
        annotations: {summary: The last close left instruments unpriced.}
      - alert: AprecoMixedReleases
        expr: count(count by (version) (apreco_build_info)) > 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: Workers run different releases.}
      - alert: AprecoTopicsAtRisk
        expr: max by (setting) (apreco_topics_at_risk) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: A setting of some topics can lose records.}
