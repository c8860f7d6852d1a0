export { serviceEnvironment, withServices } from '../settings/service.js';
