-- The views that analysts query. They are made again whenever this file changes.

CREATE OR REPLACE MACRO severity_name(level) AS ['low', 'medium', 'high', 'critical'][level];

CREATE OR REPLACE VIEW filings AS
SELECT f.population, f.entity, period_of(f.quarter) AS period, f.name,
       f.* EXCLUDE (population, entity, name, in_force, source_id), s.name AS source_file
FROM filing_versions f LEFT JOIN sources s ON s.id = f.source_id
WHERE in_force;

CREATE OR REPLACE VIEW scores AS
SELECT population, entity, period_of(quarter) AS period, name,
       pd_1q, pd_4q, pd_8q, pd_12q, grade, model,
       z_r3, z_r3c, z_r5, z_r5c, z_rcap_r3, z_rcap_r5, z_exp, z_expc, z_rcap_exp,
       insolvency_bound, as_of, filing_version, reason, z_missing, doubtful,
       array_to_string(notes, ' ') AS model_note, quarter
FROM pds
JOIN indicators USING (population, entity, quarter)
JOIN (SELECT population, quarter, notes FROM periods) USING (population, quarter)
LEFT JOIN standings USING (population, entity, quarter)
WHERE NOT failed;

-- A row for each spell at one severity. `resolved` is the first period in which it no longer holds.
CREATE OR REPLACE VIEW alerts AS
WITH turns AS (
    SELECT *, lead(quarter) OVER life AS ended, lead(as_of) OVER life AS ended_on,
           lead(severity) OVER life AS next_severity, lead(message) OVER life AS next_message
    FROM alert_readings
    WHERE severity <> previous_severity
    WINDOW life AS (PARTITION BY population, entity, rule ORDER BY quarter, as_of)
)
SELECT population, entity, rule, severity_name(severity) AS severity,
       period_of(quarter) AS opened, period_of(ended) AS resolved,
       as_of AS opened_on, ended_on AS resolved_on, message,
       CASE WHEN next_severity = 0 THEN next_message
            WHEN next_severity > severity THEN 'Escalated.'
            WHEN next_severity < severity THEN 'Eased.' END AS resolution
FROM turns
WHERE severity > 0;

-- The share of size peers with a lower value, for each indicator. Ties count half.
CREATE OR REPLACE VIEW peer_ranks AS
WITH long AS (
    UNPIVOT indicators
    ON COLUMNS(* EXCLUDE (population, entity, quarter, name, state, peer_group, z_missing))
    INTO NAME indicator VALUE value
)
SELECT population, entity, period_of(quarter) AS period, peer_group, indicator, value,
       CASE WHEN peer_group = 'all sizes'
            THEN (rank() OVER (everyone ORDER BY value) - 1
                  + count(*) OVER (PARTITION BY population, quarter, indicator, value) / 2)
                 / count(*) OVER everyone
            ELSE (rank() OVER (peers ORDER BY value) - 1
                  + count(*) OVER (PARTITION BY population, quarter, indicator, peer_group, value) / 2)
                 / count(*) OVER peers END AS rank,
       quarter
FROM long
WINDOW everyone AS (PARTITION BY population, quarter, indicator),
       peers AS (PARTITION BY population, quarter, indicator, peer_group);
