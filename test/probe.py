"""A node that talks to ours over real DDS."""

import time
from collections import defaultdict

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import Odometry as OdometryMessage
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2

from kidnapped_pf import Estimate, InitialPose, Odometry
from kidnapped_pf.formats.messages.fields import covariance_of, pose_of, rigid, stamp_of
from kidnapped_pf.ros import outgoing

INPUTS = {
    "initialpose": PoseWithCovarianceStamped,
    "odom": OdometryMessage,
    "observations": PoseArray,
    "observation_points": PointCloud2,
}


def planar(stamped):
    """The pose in a geometry_msgs/TransformStamped."""
    return rigid(stamped.transform.translation, stamped.transform.rotation).planar()


class Probe:
    def __init__(self, namespace=""):
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context)
        self.node = rclpy.create_node("probe", namespace=namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.heard = defaultdict(list)
        self.publishers = {}
        self.listen(PoseWithCovarianceStamped, "pose")
        self.listen(PointCloud2, "associations")
        self.listen(DiagnosticArray, "/diagnostics")

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def listen(self, kind, topic, qos=5000):
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)

    def until(self, condition, seconds=30):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition was not met in time"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def connect(self, reliability=ReliabilityPolicy.RELIABLE):
        """Offer the inputs, and wait until the localizer and the probe have found each other."""
        qos = QoSProfile(depth=1000, reliability=reliability)
        self.publishers = {t: self.node.create_publisher(k, t, qos) for t, k in INPUTS.items()}
        self.until(lambda: all(p.get_subscription_count() for p in self.publishers.values()))
        self.until(lambda: self.node.count_publishers(self.node.resolve_topic_name("associations")))
        # Endpoints are announced in order: a node that answers a new client knows the older ones.
        name = self.until(self._localizer_name)
        self.until(lambda: self.state(name) == "active")
        return self

    def _localizer_name(self):
        listeners = self.node.get_subscriptions_info_by_topic(self.publishers["odom"].topic_name)
        names = {listener.node_name for listener in listeners}
        return next(iter(names & set(self.node.get_node_names())), None)

    def await_two_statuses(self):
        """Wait for two more diagnostics, which come a second apart."""
        count = len(self.statuses())
        self.until(lambda: len(self.statuses()) > count + 1)

    def publish(self, event, frame="base_link"):
        if isinstance(event, InitialPose):
            topic, message = "initialpose", outgoing.uncertain_pose(event, "map")
        elif isinstance(event, Odometry):
            topic, message = "odom", outgoing.odometry(event, "odom", "base_link")
        elif event.ids is None:
            topic, message = (
                "observations",
                outgoing.pose_array(event.stamp_ns, frame, event.points),
            )
        else:
            topic = "observation_points"
            message = outgoing.point_cloud(event.stamp_ns, frame, event.points, event.ids)
        self.publishers[topic].publish(message)

    def play(self, events, frame="base_link"):
        """Publish in step with the localizer. Returns its estimate after the last observation."""
        for event in events:
            self.publish(event, frame)
            if not isinstance(event, InitialPose | Odometry):
                stamp_ns = event.stamp_ns
                self.until(lambda s=stamp_ns: s in map(stamp_of, self.heard["associations"][-3:]))
        return self.estimate_at(stamp_ns)

    def estimates(self):
        return [
            Estimate(stamp_of(m), pose_of(m.pose.pose), covariance_of(m.pose))
            for m in self.heard["pose"]
        ]

    def estimate_at(self, stamp_ns):
        self.until(lambda: stamp_ns in map(stamp_of, self.heard["pose"][-20:]))
        return [estimate for estimate in self.estimates() if estimate.stamp_ns == stamp_ns][-1]

    def statuses(self):
        home = self.node.get_namespace().lstrip("/")
        return [s for m in self.heard["/diagnostics"] for s in m.status if s.name.startswith(home)]

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        futures, start = [], time.monotonic()

        def answer():
            # A killed node lingers in the graph, so a request may leave before its heir listens.
            if not futures or (kind is GetState and time.monotonic() > start + len(futures)):
                futures.append(client.call_async(kind.Request(**fields)))
            return next((future.result() for future in futures if future.done()), None)

        response = self.until(answer)
        self.node.destroy_client(client)
        return response

    def transit(self, name, node="kidnapped_pf"):
        """Ask for a transition by its id, as Nav2's manager does."""
        transition = Transition(id=getattr(Transition, f"TRANSITION_{name.upper()}"))
        return self.call(ChangeState, f"{node}/change_state", transition=transition).success

    def state(self, node="kidnapped_pf"):
        return self.call(GetState, f"{node}/get_state").current_state.label

    def set(self, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(
            SetParameters, "kidnapped_pf/set_parameters", parameters=parameters
        ).results[0]

    def get(self, names, node="kidnapped_pf"):
        values = self.call(GetParameters, f"{node}/get_parameters", names=list(names)).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))
