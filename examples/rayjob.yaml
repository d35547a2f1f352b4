# A sweep on Kubernetes, as a KubeRay RayJob. This manifest has never been launched; docs/cluster.md has the steps.
#
# The store's volume outlives the job. It must be a block device, or a file system with locks.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: postsharpe-store
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: postsharpe
spec:
  # The driver runs on the head. Applying this again after `kubectl delete rayjob postsharpe` resumes the sweep.
  entrypoint: postsharpe run ranking --corners 50000 --db /store/results.duckdb --address auto
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 60
  rayClusterSpec:
    rayVersion: "2.61.0"
    # KubeRay makes a token and gives it to every pod. This needs KubeRay 1.5.1 or later, and Ray 2.52 or later.
    authOptions: {mode: token}
    headGroupSpec:
      # The head's cores are for the driver and the store.
      rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}
      template:
        spec:
          # The group of Ray's own user, which can then write to the volume.
          securityContext: {fsGroup: 100}
          containers:
            - name: ray-head
              # Your own image: Ray's, with postsharpe and any plug-ins installed. One image keeps every node alike.
              image: &image registry.example.com/postsharpe:latest
              env:
                - {name: RAY_USAGE_STATS_REPORT_URL, value: ""}
              resources:
                requests: &head {cpu: "4", memory: 8Gi}
                limits: *head
              volumeMounts:
                - {name: store, mountPath: /store}
          volumes:
            - name: store
              persistentVolumeClaim: {claimName: postsharpe-store}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {disable-usage-stats: "true"}
        template:
          spec:
            containers:
              - name: ray-worker
                image: *image
                resources:
                  requests: &worker {cpu: "8", memory: 8Gi}
                  limits: *worker
