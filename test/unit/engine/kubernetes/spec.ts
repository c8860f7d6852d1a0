export const MEBIBYTE = 1024 ** 2;

export const container = (name, more = {}) => ({
  name,
  title: `the ${name}'s container`,
  image: `registry.invalid/${name}@sha256:0`,
  user: { uid: 1000, gid: 1000 },
  mounts: [],
  limits: {},
  reserved: {},
  ...more,
});

export const podSpec = (containers = [container('task')], more = {}) => ({
  title: '`t`',
  architecture: 'arm64',
  hostname: 'sandbox',
  aliases: [],
  containers,
  ...more,
});
