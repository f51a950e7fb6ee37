"""The steps of the job: ingest, score, grade, alert, report, deliver."""
