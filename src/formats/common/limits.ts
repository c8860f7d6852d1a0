export { HOST_FORMS, parseHostPattern } from '../../settings/keys/network.js';
