# These are the schedules that `statsis serve` works out from the sources, and a test keeps them so.
# To deploy them to your own Prefect server instead, from this folder:
#   export STATSIS_CONFIG=/absolute/path/on/the/worker/statsis.toml
#   prefect work-pool create statsis --type process
#   prefect deploy --all
name: statsis

deployments:
  - name: daily
    entrypoint: flows/surveillance.py:daily
    parameters:
      config: &config "{{ $STATSIS_CONFIG }}"
    work_pool: &pool
      name: statsis
    schedules:
      - cron: "0 8 * * *"
        timezone: Europe/London

  # A weekly source is pulled on the morning after its publisher releases, and again in case it was late or down.
  - name: weekly-korea
    entrypoint: flows/surveillance.py:weekly
    parameters:
      config: *config
      sources: [kdca, kdca-portal]
    work_pool: *pool
    schedules:
      - cron: "0 7 * * FRI,MON"
        timezone: Asia/Seoul

  - name: weekly-singapore
    entrypoint: flows/surveillance.py:weekly
    parameters:
      config: *config
      sources: [data.gov.sg, cda]
    work_pool: *pool
    schedules:
      - cron: "0 7 * * FRI,MON"
        timezone: Asia/Singapore

  - name: weekly-flunet
    entrypoint: flows/surveillance.py:weekly
    parameters:
      config: *config
      sources: [flunet]
    work_pool: *pool
    schedules:
      - cron: "0 7 * * FRI,MON"
        timezone: Europe/Zurich

  - name: weekly-nndss
    entrypoint: flows/surveillance.py:weekly
    parameters:
      config: *config
      sources: [nndss]
    work_pool: *pool
    schedules:
      - cron: "0 7 * * THU,SUN"
        timezone: America/New_York

  - name: weekly-nhsn
    entrypoint: flows/surveillance.py:weekly
    parameters:
      config: *config
      sources: [nhsn]
    work_pool: *pool
    schedules:
      - cron: "0 7 * * THU,SAT,TUE"
        timezone: America/New_York

  - name: weekly-erviss
    entrypoint: flows/surveillance.py:weekly
    parameters:
      config: *config
      sources: [erviss]
    work_pool: *pool
    schedules:
      - cron: "0 7 * * SAT,TUE"
        timezone: Europe/Stockholm

  - name: weekly-rki
    entrypoint: flows/surveillance.py:weekly
    parameters:
      config: *config
      sources: [rki]
    work_pool: *pool
    schedules:
      - cron: "0 7 * * FRI,MON"
        timezone: Europe/Berlin

  - name: outbox
    entrypoint: flows/surveillance.py:outbox
    parameters:
      config: *config
    work_pool: *pool
    schedules:
      - cron: "*/15 * * * *"
        timezone: UTC
