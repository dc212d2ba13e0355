# For KubeRay 1.6 or newer. YOUR_IMAGE is Ray's image with railsweep installed in it.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: railsweep
spec:
  rayVersion: "2.61.0"
  authOptions: {mode: token}
  enableInTreeAutoscaling: true
  autoscalerOptions: {idleTimeoutSeconds: 60}
  headGroupSpec:
    rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}
    template:
      spec:
        containers:
          - name: head
            image: YOUR_IMAGE
            resources: {limits: {cpu: 2, memory: 4Gi}}
            volumeMounts: [{name: work, mountPath: /campaigns}]
        volumes:
          - {name: work, persistentVolumeClaim: {claimName: YOUR_CLAIM}}
  workerGroupSpecs:
    - groupName: solvers
      replicas: 0
      minReplicas: 0
      maxReplicas: 64
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: worker
              image: YOUR_IMAGE
              resources: {limits: {cpu: 8, memory: 8Gi}}
