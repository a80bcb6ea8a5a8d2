# A fleet of 10,000 UEs in four shards, and `ueemu net` for it to load. See docs/fleets.md.
#
#   kubectl create secret generic ueemu-http --from-literal=token="$(openssl rand -hex 16)"
#   kubectl apply -f deploy/fleet-job.yaml
#
# Change both `image` lines to where you have pushed the image. To load a core of your own, point
# `radio` at its gNB and drop the last two objects. Real keys belong in a Secret, not in the ConfigMap.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ueemu-fleet
data:
  fleet.yaml: |
    radio: udp://ueemu-net
    tun: off
    fleet:
      count: 10000
      rate: 500
      duration: 10m
      groups:
        - {name: priority, share: 5%, usim: {mps: on}, cycle: 2m}
        - {name: others, cycle: 5m, data: 1m}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: ueemu-fleet
spec:
  completionMode: Indexed   # each pod gets its shard in JOB_COMPLETION_INDEX
  completions: 4            # this, parallelism and --shard must agree
  parallelism: 4
  backoffLimitPerIndex: 0   # a shard that fails has given its verdict, and the others go on
  template:
    metadata:
      labels: {app: ueemu-fleet}
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      containers:
        - name: fleet
          image: ueemu
          imagePullPolicy: IfNotPresent
          args: [run, -c, /etc/ueemu/fleet.yaml, --shard, "4", --at, "unix:/tmp/at.sock", --http, "0.0.0.0:9090", --summary, "-"]
          env:
            - name: UEEMU_HTTP_TOKEN
              valueFrom:
                secretKeyRef: {name: ueemu-http, key: token}
          ports:
            - {name: metrics, containerPort: 9090}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 512Mi}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: config, mountPath: /etc/ueemu, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: config, configMap: {name: ueemu-fleet}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ueemu-net
spec:
  replicas: 1
  selector:
    matchLabels: {app: ueemu-net}
  template:
    metadata:
      labels: {app: ueemu-net}
    spec:
      automountServiceAccountToken: false
      containers:
        - name: net
          image: ueemu
          imagePullPolicy: IfNotPresent
          args: [net, --listen, 0.0.0.0, --count, "10000"]
          ports:
            - {name: air, containerPort: 38321, protocol: UDP}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
---
apiVersion: v1
kind: Service
metadata:
  name: ueemu-net
spec:
  selector: {app: ueemu-net}
  ports:
    - {name: air, port: 38321, protocol: UDP}
