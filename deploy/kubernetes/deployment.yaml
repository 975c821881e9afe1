apiVersion: apps/v1
kind: Deployment
metadata:
  name: asop-service
spec:
  # No `replicas`: the autoscaler owns it.
  selector:
    matchLabels:
      app.kubernetes.io/name: asop-service
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: asop-service
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # a Service named `asop` would otherwise set ASOP_PORT
      terminationGracePeriodSeconds: 150 # the delay below, the queue's timeout and the deadline
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: asop-service
      containers:
        - name: asop-service
          image: asop-service
          imagePullPolicy: IfNotPresent
          ports:
            - name: http
              containerPort: 8000
          env:
            - name: ASOP_SHUTDOWN_DELAY_S # for the pod to leave the Service's endpoints
              value: "5"
            - name: ASOP_CORES # without a CPU limit, a batch would start a process for each core of the node
              value: "1"
            - name: ASOP_API_KEYS
              valueFrom:
                secretKeyRef:
                  name: asop-service
                  key: api-keys
                  optional: true
          resources:
            requests:
              cpu: "1"
              memory: 1Gi
            limits:
              memory: 2Gi
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 150
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir:
            medium: Memory
            sizeLimit: 64Mi
