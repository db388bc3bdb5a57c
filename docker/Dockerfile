# Build from the top of the repository: docker build --file docker/Dockerfile --tag frbrize .
FROM apache/airflow:3.3.2-python3.11

COPY --chown=airflow:root pyproject.toml README.md LICENSE /tmp/frbrize/
COPY --chown=airflow:root transforms /tmp/frbrize/transforms
COPY --chown=airflow:root dags /tmp/frbrize/dags
COPY --chown=airflow:root expectations /tmp/frbrize/expectations
COPY --chown=airflow:root mapping_tables /tmp/frbrize/mapping_tables
COPY --chown=airflow:root sample /tmp/frbrize/sample

# Naming Airflow's version keeps pip from replacing the one in the image. Its Celery provider fails on Celery 5.7.
RUN pip install --no-cache-dir "apache-airflow==${AIRFLOW_VERSION}" "celery<5.7" "/tmp/frbrize[s3,sftp]" \
    && cp /tmp/frbrize/dags/*.py "${AIRFLOW_HOME}/dags/"

# A new named volume takes the owner of the folder that it is mounted on.
USER root
RUN install --directory --owner airflow --group root --mode 775 /srv/frbrize
USER airflow
