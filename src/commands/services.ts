import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { BaseCommand } from './cli/base-command.js';
import { environmentFlags } from './cli/environment-flags.js';
import { reportFlags } from './cli/flags.js';

const someServices = { name: Args.string({ description: 'The services. By default, all.', ignoreStdin: true }) };

export class ServicesList extends BaseCommand {
  static override summary = "List the project's services, with their addresses and data.";
  static override examples = ['<%= config.bin %> services list'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(ServicesList);
    const { listServices } = await import('../app/services/list.js');
    await listServices(flags);
  }
}

export class ServicesStart extends BaseCommand {
  static override summary = 'Keep services running with no task, for host tasks and database clients.';
  static override examples = ['<%= config.bin %> services start', '<%= config.bin %> services start db'];
  static strict = false;
  static override args = someServices;
  static override flags = { trust: environmentFlags.trust, ...reportFlags };

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(ServicesStart);
    const { startServices } = await import('../app/services/manage.js');
    await startServices(argv.map(String), flags);
  }
}

export class ServicesStop extends BaseCommand {
  static override summary = 'Let the services stop once no run uses them. Their data is kept.';
  static override examples = ['<%= config.bin %> services stop'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(ServicesStop);
    const { stopServices } = await import('../app/services/manage.js');
    await stopServices(flags);
  }
}

export class ServicesLogs extends BaseCommand {
  static override summary = "Print a service's output, also after it has failed.";
  static override examples = ['<%= config.bin %> services logs db -f'];
  static override args = { name: Args.string({ description: 'The service.', required: true, ignoreStdin: true }) };
  static override flags = {
    follow: Flags.boolean({
      char: 'f',
      default: false,
      exclusive: ['json'],
      summary: 'Go on printing until the service stops.',
    }),
    ...reportFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ServicesLogs);
    const { printServiceLog } = await import('../app/services/logs.js');
    await printServiceLog(args.name, flags);
  }
}

export class ServicesReset extends BaseCommand {
  static override summary = "Delete services' data.";
  static override examples = ['<%= config.bin %> services reset db'];
  static strict = false;
  static override args = someServices;
  static override flags = { yes: Flags.boolean({ char: 'y', default: false, summary: 'Do not ask.' }), ...reportFlags };

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(ServicesReset);
    const { resetServices } = await import('../app/services/manage.js');
    await resetServices(argv.map(String), flags);
  }
}
