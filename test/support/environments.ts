import { resolveEnvironment } from '../../src/project/layering';
import { loadProject } from '../../src/project/load';
import { settingsFromFlags } from '../../src/settings/flags';
import { project } from './project';

export const CALLER = { uid: 501, gid: 20, name: 'dev', home: '/home/dev', directory: '/', variables: {} };

const SERVICE = '[services.db]\ncommand = "true"\nenv_vars = { OWN = "1" }';

/** A sandboxed task with these settings, in a project that has a service `db`. */
export function plannedWith(settings: string, { defaults = '', flags = {} } = {}) {
  const { root } = project({
    'minimal.toml': `[tasks.t]\nexec = "true"\n${settings}`,
    'runner.toml': `[defaults]\n${defaults}\n${SERVICE}`,
  });
  const loaded = loadProject(root);
  const task = loaded.tasks.find('t');
  const environment = resolveEnvironment(loaded, task, settingsFromFlags(flags), CALLER);
  return { task, environment, directory: environment.workdir };
}

export const environmentWith = (...given: Parameters<typeof plannedWith>) => plannedWith(...given).environment;

/** Settings that ask for every kind of grant that a sandboxed task can. */
export const EVERY_GRANT = `
patches.dir = { "/data" = "ro", "/out" = "rw" }
env_vars = { PLAIN = "1", TOKEN = { inherit = true } }
ssh_agent = true
network = "host"
ports = [3000, "0.0.0.0:8080:80"]
secrets = { KEY = ["api.example.com"] }
host_ports = [5432, 4873]
`;
