# Each alert has a line in the runbook, docs/reference/monitoring.md. Test them with: promtool test rules alerts.test.yml
groups:
  - name: stream-er
    rules:
      - alert: StreamErDown
        expr: up{job=~"stream-er.*"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: StreamErNoWorker
        expr: max by (job) (up{job=~"stream-er.*"}) == 0 or absent(up{job=~"stream-er.*"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker answers, so nothing is being resolved.

      - alert: StreamErShardWithoutOwner
        expr: max by (job, shard) (stream_er_shard_role{role="owner"}) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Shard {{ $labels.shard }} has no owner."

      - alert: StreamErRestoreStuck
        expr: |
          stream_er_restore_remaining_messages > 0
          and changes(stream_er_restore_remaining_messages[5m]) == 0
          and on (job, instance, shard) stream_er_shard_role{role="restoring"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The restore of shard {{ $labels.shard }} makes no progress."

      - alert: StreamErRecovering
        expr: increase(stream_er_recoveries_total[5m]) > 3
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} keeps failing to reach the brokers or to commit."

      - alert: StreamErStalled
        expr: stream_er_stalled_seconds > 300
        labels: {severity: critical}
        annotations:
          summary: "Shard {{ $labels.shard }} commits none of the input that is waiting."

      - alert: StreamErRouterStalled
        expr: max by (job) (stream_er_router_stalled_seconds) > 300
        labels: {severity: critical}
        annotations:
          summary: The routers forward none of the input that is waiting.

      - alert: StreamErLostCommit
        # The second part catches a repair that a worker made before its first scrape.
        expr: |
          increase(stream_er_repaired_changes_total[1h]) > 0
          or (stream_er_repaired_changes_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: warning}
        annotations:
          summary: The brokers lost a commit, and its changes were published again.

      - alert: StreamErUnsafeTopics
        expr: max by (job, risk) (stream_er_unsafe_topics) > 0
        labels: {severity: warning}
        annotations:
          summary: "Topics run the risk {{ $labels.risk }}."

      - alert: StreamErIdCollisions
        # The second part catches those that came before a worker's first scrape.
        expr: |
          increase(stream_er_id_collisions_total[1h]) > 0
          or (stream_er_id_collisions_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: Two sources use the same ids, and overwrite each other's mentions.

      - alert: StreamErFallingBehind
        expr: stream_er_consumer_lag_messages > 10000 and deriv(stream_er_consumer_lag_messages[10m]) >= 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Shard {{ $labels.shard }} is far behind its input, and is not catching up."

      - alert: StreamErRouterFallingBehind
        expr: max by (job) (stream_er_router_lag_messages > 10000 and deriv(stream_er_router_lag_messages[10m]) >= 0)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The routers are far behind their input, and are not catching up.

      - alert: StreamErStale
        expr: histogram_quantile(0.99, sum by (job, le) (rate(stream_er_freshness_seconds_bucket[5m]))) > 60
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: One message in a hundred waits over a minute for its commit.

      - alert: StreamErDeadLetters
        # The second part catches a cause's first letter, with which its series begins.
        expr: |
          sum by (job, cause) (
            increase(stream_er_dead_letters_total[15m]) > 0
            or (stream_er_dead_letters_total > 0 unless stream_er_dead_letters_total offset 15m)
          )
        labels: {severity: warning}
        annotations:
          summary: "Messages are being refused, for the cause {{ $labels.cause }}."

      - alert: StreamErUnproven
        expr: |
          sum by (job) (rate(stream_er_solves_total{proof="none"}[30m]))
          / sum by (job) (rate(stream_er_solves_total[30m])) > 0.2
        for: 1h
        labels: {severity: info}
        annotations:
          summary: Over a fifth of the solves end without a proof.

      - alert: StreamErGiantEntity
        expr: |
          sum by (job) (increase(stream_er_changed_entity_mentions_bucket{le="+Inf"}[15m]))
          > sum by (job) (increase(stream_er_changed_entity_mentions_bucket{le="5000.0"}[15m]))
        labels: {severity: warning}
        annotations:
          summary: An entity has more than 5,000 mentions.

      - record: job:stream_er_positive_weights:ratio_rate1h
        expr: |
          1 - sum by (job) (rate(stream_er_match_weight_bucket{le="0.0"}[1h]))
          / (sum by (job) (rate(stream_er_match_weight_bucket{le="+Inf"}[1h])) > 1)

      - alert: StreamErScoreDrift
        expr: |
          abs(job:stream_er_positive_weights:ratio_rate1h
              - avg_over_time(job:stream_er_positive_weights:ratio_rate1h[1d] offset 3h)) > 0.15
        for: 1h
        labels: {severity: info}
        annotations:
          summary: The share of pairs that score as the same has moved by over 15 points.

      - alert: StreamErApiFailing
        expr: |
          sum by (job) (rate(stream_er_http_requests_total{route=~"/api/.*", code=~"5.."}[5m]))
          / sum by (job) (rate(stream_er_http_requests_total{route=~"/api/.*"}[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over one API request in twenty fails.

      - alert: StreamErPoorQuality
        expr: max by (job, shard) (stream_er_quality_verdict{verdict="poor"}) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The entities of shard {{ $labels.shard }} are judged poor."

      - alert: StreamErModelProposed
        expr: max by (job) (stream_er_model_proposed) == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: A better model waits for a person.

      - alert: StreamErTrainingFailing
        expr: sum by (job, outcome) (increase(stream_er_trainings_total{outcome=~"failed|unusable"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A new model has failed ({{ $labels.outcome }}), so the old one stays."

      - alert: StreamErSwitchStuck
        expr: stream_er_rescore_progress_ratio < 1 and delta(stream_er_rescore_progress_ratio[10m]) <= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The switch of shard {{ $labels.shard }} to a new model makes no progress."

      - alert: StreamErFieldEmpty
        expr: |
          max by (job, field) (stream_er_field_filled_ratio) < 0.05
          and max by (job, field) (avg_over_time(stream_er_field_filled_ratio[1d] offset 1h)) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The field {{ $labels.field }} has turned empty."

      - alert: StreamErFieldConstant
        expr: |
          min by (job, field) (stream_er_field_commonest_ratio) > 0.95
          and min by (job, field) (avg_over_time(stream_er_field_commonest_ratio[1d] offset 1h)) < 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The field {{ $labels.field }} has turned constant."

      # A switch of model merges entities too, and that is no drift.
      - record: job:stream_er_merges:ratio_rate15m
        expr: |
          sum by (job) (rate(stream_er_changes_total{type="merged"}[15m]))
          / (sum by (job) (rate(stream_er_operations_total{kind=~"add|replace"}[15m])) > 0.1)
          unless sum by (job) (rate(stream_er_operations_total{kind="rescore"}[15m])) > 0

      - alert: StreamErMergeRateJump
        expr: job:stream_er_merges:ratio_rate15m > 0.02 + 3 * avg_over_time(job:stream_er_merges:ratio_rate15m[1d] offset 1h)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Entities merge over three times as often as on the day before.
