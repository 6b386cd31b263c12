apiVersion: apps/v1
kind: Deployment
metadata:
  name: apreco-control
spec:
  replicas: 1
  # Two releases must not share a close.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: apreco, role: control}
  template:
    metadata:
      labels: {app.kubernetes.io/name: apreco, role: control}
    spec:
      # Or a Service named apreco would set APRECO_PORT.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: apreco
          image: apreco:local
          args: [run, --agents, "control,valuation"]
          envFrom:
            - configMapRef: {name: apreco}
            - secretRef: {name: apreco}
          ports:
            - {name: http, containerPort: 8000}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          # Patient, since the server waits while a large book is restored or closed.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 10
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: kafka-ca, mountPath: /etc/apreco, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: kafka-ca, configMap: {name: apreco-kafka-ca}}
