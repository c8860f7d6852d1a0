import { expect, test } from 'vitest';
import { installEnvironment } from '../../../src/dependencies/install-environment';
import { valuesOf } from '../../../src/settings/answers';
import { withServices } from '../../../src/settings/service';
import { taskRequests } from '../../../src/trust/grants';
import { environmentWith, EVERY_GRANT } from '../../support/environments';

const LIMITS = 'network = ["example.com"]\nmemory = "1g"\ncpus = 1\nhide = [".env"]\nservices = ["db"]';
const limitsOf = ({ network, memory, cpus, hide }) => ({ network, memory, cpus, hide });
const installOf = (task, purpose = 'install', secrets = new Map()) =>
  installEnvironment(task, purpose, secrets, (_name, isInherited) => !isInherited);

test.each(['download', 'install'])("the %s step has none of its task's grants, services or state", (purpose) => {
  const install = installOf(environmentWith(`${EVERY_GRANT}\nservices = ["db"]\nstate_key = "a"`), purpose);
  expect(taskRequests(install)).toEqual([]);
  expect([[...install.variables.keys()], install.services, install.stateKey]).toEqual([['PLAIN'], [], undefined]);
});

test('an install gets nothing that no descriptor gives it', () => {
  expect(installOf({ ...environmentWith(''), devices: ['/dev/kvm'] })).not.toHaveProperty('devices');
});

test("an install keeps its task's limits, and only the download has the open network", () => {
  const task = environmentWith(LIMITS);
  expect(limitsOf(installOf(task))).toEqual(limitsOf(task));
  expect(limitsOf(installOf(task, 'download'))).toEqual({ ...limitsOf(task), network: undefined });
});

test("an install reaches only the host port of a secret's registry", () => {
  const secrets = new Map([['NPM_TOKEN', { value: ['localhost:4873'], origin: { label: '.npmrc' } }]]);
  const install = installOf(environmentWith(EVERY_GRANT), 'install', secrets);
  expect([valuesOf(install.hostPorts), [...install.secrets.keys()]]).toEqual([[4873], ['NPM_TOKEN']]);
});

test("a service has none of its task's grants or variables, and only reads the project", () => {
  const [, service] = withServices(environmentWith(`${EVERY_GRANT}\nservices = ["db"]`));
  expect(taskRequests(service)).toEqual([]);
  expect([[...service.variables.keys()], service.workspace.value]).toEqual([['OWN'], 'read-only']);
});

test("a service keeps its task's limits", () => {
  const [task, service] = withServices(environmentWith(LIMITS));
  expect(limitsOf(service)).toEqual(limitsOf(task));
});
