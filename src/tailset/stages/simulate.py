"""The paper's Monte Carlo studies, a job for each."""

from tailset.files import write_csv
from tailset.simulation.power import mean_set_sizes
from tailset.simulation.rejections import rejection_rates
from tailset.stages.job import Job


def run(job: Job) -> None:
    simulation, seed = job.study.simulation, job.study.seed
    assert simulation is not None
    if job.name == "simulate_power":
        name, table = "power", mean_set_sizes(simulation.power_runs, seed, job.threads)
    else:
        name = "rejection_rates"
        table = rejection_rates(simulation.rejection_runs, seed, job.threads)
    write_csv(job.layout.table(name), table)
