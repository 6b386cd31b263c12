# The Secret `apreco` and the ConfigMap `apreco-kafka-ca` are made apart: see docs/operations.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: apreco
data:
  APRECO_BROKER: kafka:9093
  APRECO_TLS_CA: /etc/apreco/ca.pem
  APRECO_SASL_USERNAME: apreco
  APRECO_HOST: 0.0.0.0
  APRECO_PORT: "8000"
  APRECO_ALLOW_HOST: apreco
  APRECO_LOG_FORMAT: json
---
apiVersion: v1
kind: Service
metadata:
  name: apreco
spec:
  selector: {app.kubernetes.io/name: apreco, role: control}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: apreco-pricing
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: apreco, role: pricing}
