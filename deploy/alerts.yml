# Example alert rules for Prometheus. docs/operating.md describes the metrics.
groups:
  - name: fedrel daemons
    rules:
      # This finds a daemon by its job's name, or else by the metrics that it served in the last week.
      - alert: DaemonIsDown
        expr: >
          up{job=~".*fedrel.*"} == 0
          or (up == 0 and on (job, instance) last_over_time(fedrel_active_evaluations[7d]))
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer, so no other alert on it can fire."
      - alert: NoDaemonIsMonitored
        expr: absent(fedrel_active_evaluations)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Prometheus gets no metrics from any fedrel daemon."
      - alert: PartyIsNotConnected
        expr: fedrel_connected == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.party }} is not connected. `fedrel check` at the domain says why."
      - alert: RecordsCannotBeWritten
        expr: fedrel_records_usable == 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has a full disk or damaged records. Run `fedrel check`."
  - name: fedrel service provider
    rules:
      - alert: ServiceMissesItsTarget
        expr: fedrel_service_verdict{verdict="missed"} == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.service }} certainly misses its target."
      - alert: SiteMissesItsTarget
        expr: fedrel_site_verdict{verdict="missed"} == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }} of {{ $labels.service }} certainly misses its target."
      - alert: ServiceIsUndecided
        expr: fedrel_service_verdict{verdict="undecided"} == 1
        labels: { severity: warning }
        annotations:
          summary: "The target of {{ $labels.service }} lies between its bounds."
      - alert: ServiceResultIsStale
        expr: fedrel_service_age_seconds > 2 * fedrel_service_schedule_seconds
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service }} has no recent result. `fedrel history` says why."
      - alert: ServiceRestsOnOldFigures
        expr: fedrel_service_stale_figures > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service }} rests on a log that is stale or cannot be read."
      - alert: ServiceEvaluationsFail
        expr: fedrel_service_failing == 1
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service }} cannot be evaluated. Try `fedrel evaluate --dry-run`."

  - name: fedrel domain provider
    rules:
      - alert: BudgetIsNearlySpent
        expr: fedrel_budget_left < 0.1 * fedrel_budget_limit
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service_provider }} has {{ $value }} evaluations left."
      - alert: QuestionWaitsForApproval
        expr: fedrel_pending_questions > 0
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.service_provider }} has a new question. See `fedrel dp questions`."

  - name: fedrel certificates
    rules:
      - alert: CertificateExpiresSoon
        expr: fedrel_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: { severity: warning }
        annotations:
          summary: "The certificate of {{ $labels.party }} expires within two weeks."
