import type { Caller } from '../system/caller.js';
import { nodeRoute } from './node/route.js';
import { pipRoute } from './python/user-settings.js';
import { cargoRoute } from './rust/settings.js';
import type { UserRoute } from './user-settings.js';

/** The proxies and authorities in the settings of the user's package managers. */
export const managerRoutes = (caller: Caller): UserRoute[] => [nodeRoute(caller), pipRoute(caller), cargoRoute(caller)];
