"""Jobs with protocol clnp."""

from lab import osi, wait_for
from lab.osi import nsap

A, B, C = (nsap(number, number) for number in range(1, 4))


def create(agent, host, settings, timeout="20s"):
    """Defines a job, by default with a long timeout, starts it, and returns its id."""
    query = f'job{{protocol(clnp) host("{host}") timeout({timeout}) {settings}}} CREATE'
    agent.ctl("query", f"traf BEGIN jobs BEGIN {query} END END")
    number = max(job["id"] for job in agent.json("job", "list"))
    agent.ctl("job", "start", number)
    return number


def wait_job(agent, number, condition=lambda job: job["state"] == "done"):
    return wait_for(lambda: (job := agent.json("job", "show", number)) and condition(job) and job,
                    f"job {number}", interval=0.3)


def test_jobs_count_as_others_do_across_a_router(lab):
    hosts = lab.file("hosts", f"{C} edge\n")
    a = osi.chain(lab, 3, mtu={2: 400}, config={1: f"osi hosts {hosts}"})[0]
    numbers = [create(a, host, "count(40) rate(200) sizeMin(8) sizeMax(2000)")
               for host in ("edge", C)]
    for job in (wait_job(a, number) for number in numbers):
        assert [job[key] for key in ("sent", "received", "lost", "duplicates")] == [40, 40, 0, 0]
        assert job["octetsSent"] == job["octetsReceived"] > 40 * 8
        assert 0 < job["rttMin"] <= job["rttP50"] <= job["rttMax"]

    job = wait_job(a, create(a, nsap(9, 9), "count(2)"), lambda job: job["lastError"])
    assert f"{B} reports error 0x80, destination address unreachable" in job["lastError"]


def test_duplicates_and_reordering_by_a_system_that_returns_the_data_alone(lab):
    host = lab.host()
    osi.join(lab, "east", host, "west")
    wire = osi.Wire(host, "west")
    agent = lab.agent(f"osi address {A} interface east")
    # A job that has seen a duplicate waits a whole timeout for more.
    number = create(agent, B, "count(3) rate(100) ttl(9)", timeout="3s")
    requests = [wire.expect(osi.ECHO_REQUEST) for _ in range(3)]
    assert {(request.lifetime, len(request.data)) for request in requests} == {(9, 64)}
    for at in (1, 1, 0, 2):
        wire.send(requests[at].sender, osi.clnp(A, B, requests[at].data, osi.ECHO_RESPONSE))
    job = wait_job(agent, number)
    assert [job[key] for key in ("received", "duplicates", "reordered")] == [3, 1, 1]

    assert wait_job(agent, create(agent, B, "count(50) rate(0) mode(sink)"))["sent"] == 50
    for _ in range(50):
        wire.expect(osi.DATA)


def test_the_cap_and_the_allowed_targets_hold(lab):
    agent = lab.agent()

    def refusal(*arguments):
        return agent.ctl("job", "add", "--clnp", *arguments, status=1).stderr

    assert "has no OSI address" in refusal(A)
    hosts = lab.file("hosts", f"{B} other\n")
    config = f"osi address {A} interface lo\nosi hosts {hosts}\ntraf max-rate 50\n"
    assert agent.reload(config + "osi target 49.0001")
    assert f'add "osi target {B}"' in refusal("other")
    assert "odd number" in refusal("49.001")
    assert "no port" in refusal(A, "--port", 7)
    assert 0 < wait_job(agent, create(agent, A, "duration(400ms) rate(0)"))["sent"] <= 50

    number = create(agent, A, "duration(0) rate(20)")
    assert agent.reload(config + "osi target 49.0002")
    wait_job(agent, number, lambda job: "not an allowed target" in (job["lastError"] or ""))
