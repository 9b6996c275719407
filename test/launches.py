"""What the launch tests share."""

import socket
import unittest

import launch_testing.asserts
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from launch_testing.util import KeepAliveProc
from probe import Probe

from kidnapped_pf.formats.share import shared_file
from launch import LaunchDescription


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def launched(name, **arguments):
    source = PythonLaunchDescriptionSource(str(shared_file(f"launch/{name}.launch.py")))
    given = [(key, str(value)) for key, value in arguments.items()]
    include = IncludeLaunchDescription(source, launch_arguments=given)
    return LaunchDescription([include, KeepAliveProc(), ReadyToTest()])


class WithProbe(unittest.TestCase):
    def probe(self, namespace):
        probe = Probe(namespace)
        self.addCleanup(probe.close)
        return probe


def assert_clean_exits(proc_info, *names):
    for name in names:
        launch_testing.asserts.assertExitCodes(proc_info, process=name)
