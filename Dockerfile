FROM python:3.11-slim

COPY pyproject.toml README.md LICENSE /source/
COPY asop_service /source/asop_service
RUN pip install --no-cache-dir /source && rm -r /source && useradd --create-home asop

USER asop
RUN python -c "import asop_service; asop_service.warm_up()"

EXPOSE 8000
CMD ["asop", "serve", "--host", "0.0.0.0"]
