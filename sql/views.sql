-- Views for R, BI tools and plain SQL, the same on SQLite and PostgreSQL. Their columns are public interface.
-- They are made afresh after every migration, so a change here needs a migration, if only an empty one.

CREATE VIEW decision_log AS
SELECT 'D' || d.monitor_id || '-' || d.number AS decision,
       s.feed, s.place, s.disease, s.stratum, m.cadence, d.period, d.count,
       m.detector, m.version, m.key AS monitor, m.params,
       d.status, d.direction, d.provisional, d.backfill, d.score, d.threshold, d.reason, d.evidence,
       d.snapshot_id, b.run_id, b.decided_at
FROM decisions d
JOIN monitors m ON m.monitor_id = d.monitor_id
JOIN series s ON s.series_id = m.series_id
JOIN batches b ON b.batch_id = d.batch_id
WHERE NOT d.review;

-- Periods that were decided again, after their counts were filled in or revised.
CREATE VIEW review_log AS
SELECT 'D' || d.monitor_id || '-' || d.number AS decision,
       s.feed, s.place, s.disease, s.stratum, m.cadence, d.period, d.count,
       m.detector, m.version, m.key AS monitor, m.params,
       d.status, d.direction, d.provisional, d.backfill, d.score, d.threshold, d.reason, d.evidence,
       d.snapshot_id, b.run_id, b.decided_at
FROM decisions d
JOIN monitors m ON m.monitor_id = d.monitor_id
JOIN series s ON s.series_id = m.series_id
JOIN batches b ON b.batch_id = d.batch_id
WHERE d.review;

-- Every version of every count. It was the known one from known_from until known_until.
CREATE VIEW count_history AS
SELECT s.feed, s.place, s.disease, s.stratum, s.cadence, s.unit, o.period, o.value, o.snapshot_id,
       p.pulled_at AS known_from,
       (SELECT min(q.pulled_at) FROM observations n JOIN snapshots q ON q.snapshot_id = n.snapshot_id
        WHERE n.series_id = o.series_id AND n.period = o.period AND n.snapshot_id > o.snapshot_id) AS known_until
FROM observations o
JOIN series s ON s.series_id = o.series_id
JOIN snapshots p ON p.snapshot_id = o.snapshot_id;

CREATE VIEW current_counts AS
SELECT feed, place, disease, stratum, cadence, unit, period, value
FROM count_history
WHERE known_until IS NULL AND value IS NOT NULL;

-- Each alarm, once for each reader: the bulletin that carried it, or why it was no news to them.
CREATE VIEW alarm_deliveries AS
SELECT 'D' || d.monitor_id || '-' || d.number AS decision,
       s.feed, s.place, s.disease, s.stratum, d.period, m.detector,
       r.recipient, r.news, r.bulletin_id, o.status AS delivery, o.attempted_at,
       CASE WHEN e.monitor_id IS NOT NULL THEN 'found in the first pass over history, and over by then'
            ELSE coalesce(nullif(o.error, ''), r.reason, 'not reported yet') END AS reason
FROM decisions d
JOIN monitors m ON m.monitor_id = d.monitor_id
JOIN series s ON s.series_id = m.series_id
LEFT JOIN episodes e ON e.monitor_id = d.monitor_id AND e.direction = d.direction
     AND d.number BETWEEN e.first_number AND e.last_number AND e.backfill AND e.ended_batch_id = e.began_batch_id
LEFT JOIN routings r ON e.monitor_id IS NULL AND r.series_id = s.series_id
     AND r.run_id = (SELECT min(run_id) FROM runs WHERE reported_through >= d.batch_id)
LEFT JOIN outbox o ON o.bulletin_id = r.bulletin_id AND r.recipient IN (o.recipient, o.channel)
WHERE d.status = 'alarm' AND NOT d.review;

-- Each alarm that was screened across the series of its run. One that has not passed is by itself only a signal.
CREATE VIEW screening_log AS
SELECT 'D' || d.monitor_id || '-' || d.number AS decision,
       s.feed, s.place, s.disease, s.stratum, m.cadence, d.period, m.detector,
       x.evidence, x.bar, x.watched, x.passed, x.run_id
FROM screenings x
JOIN decisions d ON d.monitor_id = x.monitor_id AND d.number = x.number
JOIN monitors m ON m.monitor_id = x.monitor_id
JOIN series s ON s.series_id = m.series_id;
