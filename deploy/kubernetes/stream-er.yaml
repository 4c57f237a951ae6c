# An owner and a standby. It needs the ConfigMap and the Secret named stream-er: see docs/guides/deployment.md.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: stream-er
spec:
  serviceName: stream-er-workers
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: stream-er}
  template:
    metadata:
      labels: {app.kubernetes.io/name: stream-er}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      # A worker takes up to 20 s to finish its batch and leave the group, after the 5 s of preStop.
      terminationGracePeriodSeconds: 45
      # Or the Service named stream-er would set variables that start with STREAM_ER_.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: stream-er}
      containers:
        - name: worker
          image: stream-er:0.2.0 # the name that you pushed the image under
          args: [worker, --broker-wait, inf]
          env:
            - {name: STREAM_ER_BROKERS, value: "kafka:9092"} # your brokers
            - {name: STREAM_ER_CONFIG, value: /etc/stream-er/config.toml}
            - {name: STREAM_ER_LOG_FORMAT, value: json}
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - {name: STREAM_ER_HTTP_ADVERTISE, value: "http://$(POD_IP):8080"}
          envFrom:
            - secretRef: {name: stream-er}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          # A restore, however long, and an outage of the brokers fail only readiness.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            preStop: # until the Service has stopped sending requests here
              exec:
                command: [sleep, "5"]
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/stream-er, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: stream-er}
        - name: scratch
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: stream-er
spec:
  selector: {app.kubernetes.io/name: stream-er}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
# Every worker, ready or not: for the StatefulSet, and for Prometheus to find them by DNS.
apiVersion: v1
kind: Service
metadata:
  name: stream-er-workers
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: stream-er}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: stream-er
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: stream-er}
